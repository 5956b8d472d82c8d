"""`deny_calls.py NAME=ERRNO... -- COMMAND` runs a command on what looks like another kernel: those calls give that error.

With no calls named, it runs under a seccomp supervisor, as in some containers.
"""

import ctypes
import os
import platform
import struct
import sys

NUMBERS = {
    "x86_64": {"unshare": 272, "seccomp": 317, "mount_setattr": 442, "landlock": 444, "landlock_restrict": 446},
    "aarch64": {"unshare": 97, "seccomp": 277, "mount_setattr": 442, "landlock": 444, "landlock_restrict": 446},
}
LOAD_NUMBER, JUMP_IF_EQUAL, RETURN, ERRNO, ALLOW = 0x20, 0x15, 0x06, 0x00050000, 0x7FFF0000
SET_NO_NEW_PRIVS, SET_FILTER, NEW_LISTENER = 38, 1, 8

end = sys.argv.index("--")
program = [(LOAD_NUMBER, 0, 0, 0)]
for name, errno in (word.split("=") for word in sys.argv[1:end]):
    program += [(JUMP_IF_EQUAL, 0, 1, NUMBERS[platform.machine()][name]), (RETURN, 0, 0, ERRNO | int(errno))]
program.append((RETURN, 0, 0, ALLOW))
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *instruction) for instruction in program))
libc = ctypes.CDLL(None)
assert libc.prctl(SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0
flags = 0 if end > 1 else NEW_LISTENER
described = struct.pack("HP", len(program), ctypes.addressof(code))
listener = libc.syscall(NUMBERS[platform.machine()]["seccomp"], SET_FILTER, flags, described)
assert listener >= 0
os.set_inheritable(listener, True)
os.execvp(sys.argv[end + 1], sys.argv[end + 1 :])
