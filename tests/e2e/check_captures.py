"""Has this machine's tshark judge the shipped labs' captures from another machine."""

import sys

from harness import SHIPPED_LABS, assert_capture_is_sound

captures = sys.argv[1:]
assert len(captures) == len(SHIPPED_LABS), captures
for capture in captures:
    print(capture, flush=True)
    assert_capture_is_sound(capture)
print(f"{len(captures)} passed, 0 failed")
