"""Turns a spec, which says what to compute, into grid points and their random instances.

The modules are listed here in the order in which a spec passes through them.

1. `reading` has the entry point, `read_sweep`. It gets the document from a file, from `presets` or
   through `from_python`, and reads the node tables that `table_reference` describes.
2. `document` checks the sections of the document and their keys.
3. `grid` makes the axes of each experiment, with the help of `ranges`.
4. `sweep` turns each combination of values into a `grid_point`, which joins a `system` and a
   `method`. A system is made by `system_resolution`. It reads the values with `system_values`,
   `distributions` and `node_lists`, and checks them with `unused_keys` and `agreeing_columns`.
   Its `services` are read by `service_values` and `service_keys`, and checked by `service_checks`.
5. `figure_keys`, `baselines`, `extra_columns`, `used_values`, `assumptions`, `modulation`,
   `power_warnings` and `warnings` each check or describe one aspect of the whole sweep.
6. `draws` gives the instances of a system for some trials, with the help of `node_values` and
   `gains`.

`instance_file` uses the same steps to read one instance, for the commands `solve` and `frontier`.
"""
