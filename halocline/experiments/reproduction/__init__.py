"""Every experiment of the three papers, run afresh and set beside what they published."""
