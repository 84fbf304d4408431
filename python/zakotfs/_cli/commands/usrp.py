"""A second name for `zakotfs radio`, whose --help has examples.

  zakotfs usrp loopback --args type=zakotfs_sim --freq 915M

On a cable, put at least 30 dB of attenuation before the receiver.
"""

from .radio import add_arguments, run

__all__ = ["add_arguments", "run"]
