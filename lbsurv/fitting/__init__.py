"""From a specification and a cohort to a fit, with its covariance."""
