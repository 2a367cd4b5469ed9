"""Whether a spec's name can be that of its results folder."""

import os
import re

_NOT_IN_A_FILE_NAME = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f]')
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\..*)?", re.IGNORECASE)


def checked_folder_name(name: str) -> str:
    has_bad_characters = name != name.strip(". ") or _NOT_IN_A_FILE_NAME.search(name)
    if not name or has_bad_characters or len(os.fsencode(name)) > 200:
        raise ValueError(
            f"{name[:60]!r} cannot name a folder. Use at most 200 letters, digits, spaces, - or _, with no slashes"
        )
    # On every system, so that specs and results can be passed on.
    if _WINDOWS_DEVICE.fullmatch(name):
        raise ValueError(f"{name!r} cannot name a folder, as Windows reserves it. Give the spec another `name`")
    return name
