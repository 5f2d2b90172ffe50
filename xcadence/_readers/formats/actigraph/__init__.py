"""ActiGraph: ``.gt3x`` and ``.agdc`` archives, and ActiLife's raw CSV."""
