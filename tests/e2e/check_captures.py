"""Has this machine's tshark judge the shipped labs' captures from another, in the folder given."""

import pathlib
import sys

from harness import SHIPPED_LABS, assert_capture_is_sound

captures = {path.resolve() for path in pathlib.Path(sys.argv[1]).rglob("capture.pcapng")}
assert len(captures) == len(SHIPPED_LABS), captures
for capture in captures:
    print(capture, flush=True)
    assert_capture_is_sound(capture)
print(f"{len(captures)} passed, 0 failed")
