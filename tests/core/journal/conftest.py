import json
import zlib

import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def reseal():
    """Edit a journal's entries, and give them new checksums by the rule in the manual."""

    def edit(path, change):
        crc, lines = 0, []
        for entry in map(json.loads, path.read_text().splitlines()):
            del entry["crc"]
            change(entry)
            body = json.dumps(entry)[:-1]
            crc = zlib.crc32(body.encode(), crc)
            lines.append(f'{body}, "crc": "{crc:08x}"}}\n')
        path.write_text("".join(lines))

    return edit
