"""Draws a model with OpenGL, with what makes water look like water."""

import copy
import math
from typing import Any, NamedTuple

import mujoco
import numpy as np
from numpy.typing import NDArray

from halocline._native.compiled import Array
from halocline.rendering import depth, lines
from halocline.rendering.surface import Surface
from halocline.rendering.views import Picture, View

Image = NDArray[np.uint8]

_MARKERS = 2  # The group of geoms that are drawn for people, and are not there.
_NARROWEST_CAPTIONED = 480  # Pixels.
_ORIGIN, _UNTURNED = np.zeros(3), np.eye(3).ravel()
_POSITIONS = """xpos xipos xanchor subtree_com geom_xpos site_xpos cam_xpos light_xpos
    flexvert_xpos wrap_xpos""".split()  # noqa: SIM905
"""The points in an `MjData` from which a scene is made."""
_ASSETS = """hfield_data hfield_size tex_data mat_texid mat_texrepeat mat_texuniform mesh_vert
    mesh_normal mesh_texcoord mesh_face""".split()  # noqa: SIM905
"""The arrays of a model that an `MjrContext` copies when it is made."""


class Snapshot(NamedTuple):
    """All of a state that shows in a picture."""

    time: float
    qpos: Array
    mocap_pos: Array
    mocap_quat: Array
    surface: Surface | None

    @classmethod
    def of(cls, data: mujoco.MjData, surface: Surface | None = None) -> "Snapshot":
        mocap = data.mocap_pos.copy(), data.mocap_quat.copy()
        return cls(data.time, data.qpos.copy(), *mocap, surface)


class Painter:
    """Draws in the current OpenGL context, which it shares with other painters: see `workers`.

    Attributes:
        model: It may be edited between pictures, or replaced by an edited copy.
    """

    def __init__(self, model: mujoco.MjModel, picture: Picture) -> None:
        self.model, self._picture = model, picture
        self._viewport = mujoco.MjrRect(0, 0, picture.width, picture.height)
        self._data = mujoco.MjData(model)
        self._scene = mujoco.MjvScene(model, maxgeom=model.ngeom + 5000)
        self._scene.flags[mujoco.mjtRndFlag.mjRND_SHADOW] = False
        self._scene.flags[mujoco.mjtRndFlag.mjRND_REFLECTION] = False
        self._context: Any = None
        self._uploaded: list[bytearray] = []

    def do_nothing(self) -> None:
        """A first job, which has a worker make its context and this painter."""

    def close(self) -> None:
        if self._context is not None:
            self._context.free()

    def frame(
        self,
        state: Snapshot,
        view: View | str,
        current: Array | None,
        drawn: list[lines.Lines],
        caption: str,
    ) -> Image:
        """A picture for people: with markers, lines, marine snow and a caption."""
        captioned = self._picture.captions and self._picture.width >= _NARROWEST_CAPTIONED
        origin = self._compose(state, view, markers=True)
        if captioned:
            _label_goal(self._scene, self.model, self._data)
        if current is not None:
            snow = lines.specks(origin, current, state.time)
            drawn = [*drawn, state.surface.carry(snow, state.time) if state.surface else snow]
            self._end_at_the_fog()
        self._render(fog=current is not None, sky=current is None)
        for each in drawn:
            lines.draw_over_scene(each, origin)
        if state.surface:
            state.surface.draw_over_scene(origin, state.time, net=True)
        if caption and captioned:
            font, corner = mujoco.mjtFont.mjFONT_NORMAL, mujoco.mjtGridPos.mjGRID_BOTTOMLEFT
            mujoco.mjr_overlay(font, corner, self._viewport, caption, "", self._context)
        return self._read_colors()

    def photograph(self, state: Snapshot, camera: str, wet: bool) -> Image:
        origin = self._compose(state, camera, markers=False)
        self._render(fog=wet, sky=True)
        if state.surface:
            state.surface.draw_over_scene(origin, state.time, net=False)
        return self._read_colors()

    def measure_depth(self, state: Snapshot, camera: str) -> Array:
        self._compose(state, camera, markers=False)
        shape = self._picture.height, self._picture.width
        sight = depth.Sight(self.model, self._data, camera, shape)
        sight.prepare(self._scene)
        self._render(fog=False, sky=False, for_depth=True)
        buffer = np.empty(shape, np.float32)
        self._context.readDepthMap = mujoco.mjtDepthMap.mjDEPTH_ZEROFAR
        mujoco.mjr_readPixels(None, buffer, self._viewport, self._context)
        return sight.distances(buffer[::-1].astype(float))

    def _compose(self, state: Snapshot, view: View | str, markers: bool) -> Array:
        """Fill the scene, measured from the camera or from its target, and return that origin.

        OpenGL's numbers have seven digits, which at a UTM northing are good to half a metre.
        """
        model, data, camera, shown = self.model, self._data, mujoco.MjvCamera(), mujoco.MjvOption()
        data.time, data.qpos, data.mocap_pos, data.mocap_quat, _ = state
        mujoco.mj_fwdKinematics(model, data)
        if isinstance(view, View):
            origin = np.array(view.target, float)
            view._replace(target=_ORIGIN).aim(camera)
        else:
            origin = data.camera(view).xpos.copy()
            camera.type, camera.fixedcamid = mujoco.mjtCamera.mjCAMERA_FIXED, model.camera(view).id
        for name in _POSITIONS:
            getattr(data, name).reshape(-1, 3)[:] -= origin
        shown.geomgroup[_MARKERS] = markers
        # An endless plane is laid out around the scene's camera, which is still the last picture's.
        mujoco.mjv_updateCamera(model, data, camera, self._scene)
        everything = mujoco.mjtCatBit.mjCAT_ALL
        mujoco.mjv_updateScene(model, data, shown, None, camera, everything, self._scene)
        return origin

    def _end_at_the_fog(self) -> None:
        """Put a plain wall where the fog hides all, in place of the sky and the far seabed.

        They would come out in the same colour, and their textures cost half of a frame's time.
        """
        scene, eye = self._scene, self._scene.camera[0]
        far = self.model.vis.map.fogend * self.model.stat.extent
        last = scene.geoms[scene.ngeom - 1]
        if last.type == mujoco.mjtGeom.mjGEOM_LABEL:  # It is to be seen at any distance.
            far = max(far, 1.1 * math.dist(last.pos, eye.pos))
        far = min(far, 0.98 * eye.frustum_far)
        axes = np.column_stack([np.cross(eye.forward, eye.up), eye.up, -eye.forward]).astype(float)
        height = 2 * far * eye.frustum_top / eye.frustum_near  # Twice what fills the view.
        width = height * self._picture.width / self._picture.height
        wall, box = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_BOX
        size, place = (width, height, 1e-3), (eye.pos + far * eye.forward).astype(float)
        mujoco.mjv_initGeom(wall, box, size, place, axes.ravel(), self.model.vis.rgba.fog)
        scene.ngeom += 1
        for each in scene.camera:
            each.frustum_far = 1.01 * far

    def _render(self, fog: bool, sky: bool, for_depth: bool = False) -> None:
        sources = [array.data for array in (*_sources(self.model), np.array([for_depth]))]
        if self._uploaded != sources:
            self._upload(for_depth)
            self._uploaded = list(map(bytearray, sources))  # They compare by `memcmp`.
        self._scene.flags[mujoco.mjtRndFlag.mjRND_FOG] = fog
        self._scene.flags[mujoco.mjtRndFlag.mjRND_SKYBOX] = sky
        self._scene.flags[mujoco.mjtRndFlag.mjRND_SEGMENT] = for_depth
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, self._context)
        mujoco.mjr_render(self._viewport, self._scene, self._context)

    def _upload(self, for_depth: bool) -> None:
        """Give OpenGL the model's meshes, textures and terrain, as they are now."""
        model, picture = copy.copy(self.model), self._picture  # Drawing edits no caller's model.
        model.vis.global_.offwidth, model.vis.global_.offheight = picture.width, picture.height
        model.vis.quality.offsamples, model.vis.quality.shadowsize = 4 * picture.antialias, 0
        if for_depth:
            model.vis.quality.numslices, model.vis.quality.numstacks = depth.SLICES, depth.STACKS
        if self._context is not None:
            self._context.free()
        font = 100 if picture.height < 500 else 150 if picture.height < 900 else 200
        self._context = mujoco.MjrContext(model, font)

    def _read_colors(self) -> Image:
        pixels = np.empty((self._picture.height, self._picture.width, 3), np.uint8)
        mujoco.mjr_readPixels(pixels, None, self._viewport, self._context)
        return pixels[::-1]  # OpenGL's rows go upwards.


def _sources(model: mujoco.MjModel) -> list[NDArray[Any]]:
    """What an `MjrContext` is made from, so that an edit of any of it calls for a new one."""
    ranges, quality = model.vis.map, model.vis.quality
    settings = [model.stat.extent, ranges.zfar, ranges.fogstart, ranges.fogend, ranges.haze]
    settings += [*model.vis.rgba.fog, quality.numslices, quality.numstacks, quality.numquads]
    planes = model.geom_size[model.geom_type == int(mujoco.mjtGeom.mjGEOM_PLANE)]
    return [np.array(settings), planes, *(getattr(model, name) for name in _ASSETS)]


def _label_goal(scene: mujoco.MjvScene, model: mujoco.MjModel, data: mujoco.MjData) -> None:
    goal = mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_BODY, "goal")
    if goal >= 0 and scene.ngeom < scene.maxgeom:
        geom, label = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_LABEL
        place = data.xpos[goal] - (0, 0, 0.1 * model.stat.extent)
        mujoco.mjv_initGeom(geom, label, _ORIGIN, place, _UNTURNED, (0.6, 1, 0.6, 1))
        geom.label = "goal"
        scene.ngeom += 1
