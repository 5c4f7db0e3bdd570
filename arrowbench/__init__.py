"""A harness that measures QP solvers: seeded problems, fair timings and verified answers."""
