"""The typical run: that seed on which the tracker's share of the peer's regret is the median."""

from files import Row, read_csv, run, write_csv
from spread import grouped


def main(output: str, traces: str) -> None:
    ranked = sorted(grouped(read_csv(traces), "seed").values(), key=_share)
    write_csv(output, ranked[len(ranked) // 2])


def _share(trace: list[Row]) -> float:
    return trace[-1]["tracker_regret"] / trace[-1]["peer_regret"]


if __name__ == "__main__":
    run(main)
