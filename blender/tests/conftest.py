"""The zip that MOTEX_EXTENSION names, in a clean profile of real Blender."""

import importlib
import os
import sys
import tempfile

import pytest

PROFILE = tempfile.TemporaryDirectory()
os.environ["BLENDER_USER_RESOURCES"] = PROFILE.name
bpy = importlib.import_module("bpy")


@pytest.fixture(scope="session")
def extension():
    bpy.ops.extensions.package_install_files(
        filepath=os.environ["MOTEX_EXTENSION"], repo="user_default", enable_on_install=True
    )
    assert importlib.import_module("motex").__file__.startswith(PROFILE.name)
    yield importlib.import_module("bl_ext.user_default.motex")
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.motex")


@pytest.fixture
def settings(extension):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_plane_add()
    bpy.context.scene.motex.size = (128, 128)
    return bpy.context.scene.motex


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    """As a module, Blender 4.3 crashes at its exit once any property has had an update function."""
    status = yield
    if bpy.app.version < (4, 4):
        sys.stdout.flush()
        PROFILE.cleanup()
        os._exit(status)
    return status
