# Writes causes_and_diagnostics.json from R's survival package. Run it in this folder.
# The cohort is that of load_mgus(1995). Times are in months, in which its many ties are exact.
library(survival)

mgus <- transform(mgus2, a = 12 * (1995 - dxyr) - 6, w = 0.6 + (id %% 7) / 4, family = id %/% 9)
mgus$first <- factor(ifelse(mgus$pstat == 1, 1, 2 * mgus$death), 0:2,
                     c("censored", "progression", "death"))
cohort <- subset(mgus, a < futime)
free <- subset(cohort, a < ptime)
small <- subset(cohort, id %% 4 == 0)
exact <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 50)

diagnose <- function(fit) {
  pairs <- concordance(fit)
  at_zero <- basehaz(fit, centered = FALSE)
  list(
    coef = unname(coef(fit)),
    schoenfeld = unname(residuals(fit, "schoenfeld")),
    deviance = unname(residuals(fit, "deviance")),
    time = at_zero$time,
    at_zero = at_zero$hazard,
    centred = basehaz(fit)$hazard,
    concordance = pairs$concordance,
    se = sqrt(pairs$var),
    counts = unname(colSums(rbind(pairs$count))[1:3])
  )
}
plain <- Surv(a, futime, death) ~ age + sex
layered <- Surv(a, futime, death) ~ age + I(dxyr > 1985) + strata(sex)
diagnostics <- lapply(list(
  efron = coxph(plain, small, control = exact),
  breslow = coxph(plain, small, ties = "breslow", control = exact),
  strata = coxph(layered, small, control = exact),
  weights = coxph(layered, small, weights = w, cluster = id, control = exact),
  clusters = coxph(plain, small, cluster = family, control = exact),
  no_entry = coxph(Surv(futime, death) ~ age + sex, small, control = exact)
), diagnose)

# The same patients, split at each death, for a covariate that changes with time.
pieces <- survSplit(Surv(a, futime, death) ~ ., small, cut = unique(small$futime[small$death == 1]))
pieces$late <- (pieces$sex == "M") * log(pieces$futime / 12)
varying <- diagnose(coxph(Surv(a, futime, death) ~ age + late, pieces, cluster = id, control = exact))
varying$deviance <- NULL

incidence <- function(fit) {
  at <- summary(fit, times = 12 * c(2, 5, 10, 20), extend = TRUE)
  list(estimate = at$pstate[, -1], se = at$std.err[, -1])
}
incidences <- lapply(list(
  registry = survfit(Surv(ptime, first) ~ sex, mgus),
  cohort = survfit(Surv(a, ptime, first) ~ sex, free, id = id),
  weights = survfit(Surv(a, ptime, first) ~ sex, free, id = id, weights = w)
), incidence)

specific <- coxph(Surv(a, ptime, first) ~ age + sex, free, id = id, control = exact)
causes <- list(coef = unname(coef(specific)), se = sqrt(diag(specific$naive.var)),
               robust_se = unname(sqrt(diag(vcov(specific)))))

jsonlite::write_json(
  list(survival = format(packageVersion("survival")), diagnostics = diagnostics, varying = varying,
       incidence = incidences, causes = causes),
  "causes_and_diagnostics.json", digits = I(11), auto_unbox = TRUE
)
