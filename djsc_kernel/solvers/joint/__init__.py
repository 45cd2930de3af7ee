"""The search with which `exact` shares bandwidth and power together, and proves the optimum.

It also serves at fixed powers if a ceiling on the spectral efficiency puts a kink into a rate.

A node's *level* is its utility over its priority, and depends on its bandwidth x and its power y
(see `model/joint/`). The *floor* is the lowest level of an allocation, which is φ in the formulas.
It is not one of a node's own guarantees, which are `data_floor`, `echo_floor` and `level_floor`.
The *record* is the best allocation so far. The search relies on an objective that is never negative
and that rises with every level. It is a branch and bound, which docs/power.md proves in full:

1. The pairs (x, y) that a node may get are covered by convex *polygons*. Each polygon has a *plane*
   that is nowhere below the node's level, and that comes closer to it as the polygon shrinks.
2. A *region* is a list of polygons for all nodes, with a range for the floor.
3. With *prices* in place of the two budgets and of the floor, the nodes can choose apart. Along a
   plane a node's gain is convex, so only the *corners* of its polygons have to be tried. The sum of
   the best gains is an upper bound for the region, whatever the prices are.
4. A linear program suggests the prices. It lets each node use a *mixture* of its corners. The mean
   of that mixture, once repaired, is an allocation that may become the record.
5. If the planes are what keeps the bound too high, polygons are halved. If mixing is, the region is
   split in two. A region is *closed* once its bound is within the tolerance of the record.

Read the modules in this order:

- `proof.py` solves one instance, and `search.py` is its loop over regions. `state.py` has the data
  of both, and `tuning.py` has the constants that affect only the speed.
- `tightening.py` works on one region. It calls `relaxation.py` for a bound, `mixture.py` to learn
  why that bound is too high, and `refining.py` to drop and to halve polygons.
- `relaxation.py` is built from `corners.py`, `prices.py` and `simplex.py`.
- `branching.py` splits a region, with the help of `alike.py` where nodes are alike.
- `polygons.py` has the geometry, and `planes.py` puts a plane above a polygon. `root.py` makes the
  first polygons, and `cutting.py` the halves of a region.
- `rays.py` is a short proof that comes first, if the nodes only send data and p = 1 or α = 0.
"""
