"""Single steps: `phase` finds where in a step each frame lies, and `times` turns that into times.

docs/steps.md describes the method.
"""
