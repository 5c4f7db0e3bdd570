# Every linear controller in $QP_TEST_DATA/linear_mpc, in closed loop at equal measured error.
# They are variants of the ten in `control`, and each takes a search for HPIPM's settings.
accuracy: 1.0e-6
u0_accuracy: 1.0e-3
replays: 3
instances: 10
tuning_instances: 200  # eight episodes, since many reach no limit
time_budget: 1

solvers:
  - {name: arrow, solver: arrow_default}
  - {solver: arrow_sparse, variant_of: arrow}
  - {name: arrow_cold, solver: arrow_default, warm_start: cold, variant_of: arrow}
  - hpipm_best
  - daqp

problems:
  - group: all public linear controllers
    files: $QP_TEST_DATA/linear_mpc
    closed_loop: {steps: 25, disturbance: 0}
