# Writes curves.json from curves.csv, which is simulated. Run in this folder: Rscript curves.R
library(survival)
d <- read.csv("curves.csv")
new <- data.frame(x1 = c(0, 1), x2 = c(-0.2, 0.3))
times <- c(8, 16, 24)
out <- list()

# survdiff takes no entry times. The exact score test has the same hypergeometric variance.
out$log_rank <- coxph(Surv(a, y, delta) ~ site, d, ties = "exact", iter.max = 0)$score
out$log_rank_in_strata <- coxph(
    Surv(a, y, delta) ~ site + strata(x1), d, ties = "exact", iter.max = 0)$score
out$log_rank_robust <- coxph(
    Surv(a, y, delta) ~ site + strata(x1), d, ties = "breslow", weights = w, cluster = family)$rscore
plain <- survdiff(Surv(y, delta) ~ site + strata(x1), d)
out$log_rank_no_entry <- c(plain$chisq, rowSums(plain$obs), rowSums(plain$exp))

curves <- survfit(Surv(a, y, delta) ~ x1, d, conf.type = "log-log")
found <- summary(curves, times = times)
out$product_limit <- c(found$surv, found$lower, found$upper)
out$events <- found$n.event
# Past the first deaths, where the band's lower edge can rise and R does not take its first crossing.
out$quantiles <- unlist(lapply(quantile(curves, c(0.5, 0.7)), t))
out$restricted_mean <- summary(curves, rmean = 24)$table[, c("rmean", "se(rmean)")]
robust <- survfit(Surv(a, y, delta) ~ x1, d, weights = w, cluster = family, id = seq_along(y),
                  conf.type = "log-log")
out$clustered <- with(summary(robust, times = times), c(surv, lower, upper))

limits <- function(fit, rows) {
    found <- summary(survfit(fit, rows, conf.type = "log-log"), times = times)
    c(found$surv, found$lower, found$upper)
}
control <- coxph.control(eps = 1e-11)
for (ties in c("efron", "breslow")) {
    fit <- coxph(Surv(a, y, delta) ~ x1 + x2, d, ties = ties, control = control)
    out[[paste0("cox_", ties)]] <- limits(fit, new)
}
fit <- coxph(Surv(a, y, delta) ~ x1 + x2 + strata(site), d, control = control)
out$cox_strata <- limits(fit, cbind(new, site = c("west", "south")))

# A covariate that is switched on after time 16, for a subject who has it.
pieces <- survSplit(Surv(a, y, delta) ~ ., d, cut = 16, episode = "part")
pieces$late <- pieces$x1 * (pieces$part == 2)
fit <- coxph(Surv(a, y, delta) ~ x2 + late, pieces, control = control)
path <- data.frame(a = c(0, 16), y = c(16, 999), delta = 0, x2 = 0.3, late = 0:1, id = 1)
# survfit's own error treats the latest covariates as if they had held from time 0. So take from it
# the part due to the jumps, and differentiate its cumulative hazard for the part due to the fit.
along <- function(beta) {
    fixed <- coxph(Surv(a, y, delta) ~ x2 + late, pieces, init = beta, iter.max = 0)
    fixed$var[] <- 0
    with(summary(survfit(fixed, path, id = id), times = times), cbind(-log(surv), std.err / surv))
}
slopes <- apply(1e-5 * diag(2), 2, function(h) (along(coef(fit) + h) - along(coef(fit) - h))[, 1] / 2e-5)
hazard <- along(coef(fit))[, 1]
half <- qnorm(0.975) * sqrt(along(coef(fit))[, 2]^2 + rowSums(slopes %*% vcov(fit) * slopes)) / hazard
out$cox_varying <- exp(-hazard * exp(c(0 * half, half, -half)))

numbers <- sapply(out, function(x) paste(sprintf("%.10g", x), collapse = ", "))
writeLines(c("{", paste0('"', names(out), '": [', numbers, "]", collapse = ",\n"), "}"), "curves.json")
