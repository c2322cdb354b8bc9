"""Serial comparison of resting ECGs, the second use in Milne's chapter 8 (docs/compare.md).

Milne proposes decision numbers for each subject. Here the subject's earlier beat is the reference,
and one set of limits, learned from real repeat recordings, serves everybody.
"""

from mapcart.comparison.findings import Finding
from mapcart.comparison.limits import Limits
from mapcart.comparison.verdict import Comparison, compare, earlier_exams, overall, with_earlier

__all__ = ["Comparison", "Finding", "Limits", "compare", "earlier_exams", "overall", "with_earlier"]
