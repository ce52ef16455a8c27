"""Puts ParMod's tools in the wheel, when `make wheel` names their folder and their platform."""

import os
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The tools are static, so one build serves Linux with either C library. Go needs macOS 12.
TAGS = {
    "linux-amd64": "manylinux2014_x86_64.manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux-arm64": "manylinux2014_aarch64.manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin-amd64": "macosx_12_0_x86_64",
    "darwin-arm64": "macosx_12_0_arm64",
    "windows-amd64": "win_amd64",
    "windows-arm64": "win_arm64",
}


class Tools(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if "PARMOD_WHEEL_FILES" not in os.environ:
            return
        files, platform = Path(os.environ["PARMOD_WHEEL_FILES"]), os.environ["PARMOD_WHEEL_PLATFORM"]
        if platform not in TAGS:
            raise ValueError(f"there is no wheel for {platform}; the platforms are {', '.join(TAGS)}")
        build_data["pure_python"], build_data["tag"] = False, f"py3-none-{TAGS[platform]}"
        build_data["extra_metadata"][str(files / "THIRD-PARTY-NOTICES.txt")] = "THIRD-PARTY-NOTICES.txt"
        for tool in sorted((files / "bin").iterdir()):
            # pip would write over the ltlf2dfa of Spot or of LTLf2DFA.
            build_data["shared_scripts"][str(tool)] = tool.name.replace("ltlf2dfa", "parmod-ltlf2dfa")
