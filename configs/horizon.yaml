# Solve time against the horizon.
instances: 20
time_budget: 1

solvers:
  - arrow
  - {solver: arrow_given, variant_of: arrow}
  - piqp_sparse
  - piqp_multistage
  - hpipm_speed
  - hpipm_balance
  - osqp
  - qpalm

problems:
  - family: spring_mass
    M: 10
    N: [5, 10, 20, 50, 100]
  - family: spring_mass
    M: 10
    N: [200, 500, 1000]
    solvers: [arrow, arrow_given, piqp_sparse, piqp_multistage, hpipm_speed, hpipm_balance]
