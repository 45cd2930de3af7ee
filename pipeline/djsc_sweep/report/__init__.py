"""Turns a run into its report: one HTML page, figures and a LaTeX table.

`page` builds the whole report, and `findings` writes the sentences with which it opens.
`one_figure` draws one figure for `djsc_sweep.plot`, and `instance_plots` draws the figures of the
commands `solve` and `frontier`.

A figure of a run is made in these steps:

1. `experiment_table` reads the statistics of each grid point of an experiment.
2. The spec lists the figures that it wants. If it lists none, `automatic_figures` picks some.
3. `panel_layout` divides each figure into panels and lines. `panel` defines these two words.
4. `panel_data` computes the points of a panel, and `quantities` says what x and y mean. Its
   longer queries are in `sample_queries` and `service_means`.
5. `plotting` draws the points, with the help of `scales`, `legend`, `style` and `fonts`.
   `trial_counts` and `figure_notes` show in the picture which trials the points rest on.
6. `figures` writes each panel to files, and `captions` describes it.

An *axis of the grid* is something that the sweep varies, such as the number of nodes. Do not
confuse it with the x and y axes of a drawing, which Matplotlib holds in an `Axes` object.
"""
