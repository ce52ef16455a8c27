"""Prints, for each formula on stdin, a JSON line with LTLf2DFA's DOT and MONA's text."""

import json
import re
import sys

from ltlf2dfa.parser.ltlf import LTLfParser
from ltlf2dfa.parser.ppltl import PPLTLParser


def main() -> None:
    future, past = LTLfParser(), PPLTLParser()
    for line in sys.stdin:
        formula = (past if re.search("[YOHSP]", line) else future)(line)
        print(json.dumps({"dot": formula.to_dfa(), "mona": formula.to_dfa(mona_dfa_out=True)}))


if __name__ == "__main__":
    main()
