# Run in this folder, with MatchIt 4.5.1. It matches made-up people in three ways, and stores the sets
# (matchit_people.csv) and what summary() says of them (matchit_balance.csv).
library(MatchIt)
set.seed(23)
n <- 240
people <- data.frame(
  age = round(rnorm(n, 55, 12)),
  income = round(rlnorm(n, 3, 0.6), 1),
  smokes = rbinom(n, 1, 0.3),
  region = factor(sample(c("north", "south", "west"), n, TRUE)),
  y = round(rnorm(n), 2)
)
people$z <- with(people, rbinom(n, 1, plogis(-4 + age / 25 + smokes + 0.6 * (region == "west"))))
model <- z ~ age + income + smokes + region
matches <- list(
  exact = matchit(model, people, exact = ~ region + smokes + I(age > 55)),
  variable = matchit(model, people, ratio = 2, min.controls = 1, max.controls = 4),
  subclass = matchit(model, people, method = "subclass", subclass = 4)
)
pooled <- summary(matchit(model, people, method = NULL, estimand = "ATE"))$sum.all
rows <- NULL
for (name in names(matches)) {
  people[[name]] <- matches[[name]]$subclass
  said <- summary(matches[[name]])
  after <- if (name == "subclass") said$sum.across else said$sum.matched
  after <- after[rownames(pooled), ]
  before <- said$sum.all[rownames(pooled), ]
  rows <- rbind(rows, data.frame(
    match = name, covariate = rownames(after), treated = after[, 1], controls = after[, 2],
    after = after[, 3], variance_ratio = after[, 4], before = before[, 3], pooled_before = pooled[, 3]
  )[-1, ])
}
write.csv(people, "matchit_people.csv", row.names = FALSE, quote = FALSE)
write.csv(rows, "matchit_balance.csv", row.names = FALSE, quote = FALSE)
