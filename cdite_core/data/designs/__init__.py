"""A class for each design, which makes a row for each unit. `choice.design_of` picks one."""
