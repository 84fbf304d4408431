"""Prints the folder, relative to the prefix given, in which this Python looks for packages."""

import os
import site
import sys

prefix = os.path.abspath(sys.argv[1])
searched = [*site.getsitepackages(), site.getusersitepackages()]
usual = "lib/python{}.{}/site-packages".format(*sys.version_info)
# With "lib", /usr does not match /usr/local.
inside = [path for path in searched if path.startswith(os.path.join(prefix, "lib"))]
print(os.path.relpath(inside[0], prefix) if inside else usual, end="")
