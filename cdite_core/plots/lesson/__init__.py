"""The lesson's pictures. Axes keep their ranges within a step, so that only the lesson moves."""
