"""Starts GNU Radio Companion on flowgraphs, opens each Link's dialog, and prints the errors."""

import os
import runpy
import shutil
import traceback

import gi

gi.require_version("Gtk", "3.0")
from gi.repository import GLib, Gtk  # noqa: E402


def inspect(window):
    from gnuradio.grc.gui.PropsDialog import PropsDialog

    for page in window.get_pages():
        graph = page.flow_graph
        graph.update()
        for block in graph.blocks:
            if block.key == "zakotfs_link":
                PropsDialog(window, block).destroy()
        print(page.file_path, "opened with errors:", graph.get_error_messages(), flush=True)


def once_ready():
    application = Gtk.Application.get_default()
    if not getattr(application, "init", False):
        return True
    try:
        inspect(application.main_window)
    except Exception:
        traceback.print_exc()
    os._exit(0)


if __name__ == "__main__":
    GLib.timeout_add(200, once_ready)
    runpy.run_path(shutil.which("gnuradio-companion"), run_name="__main__")
