# Writes cohort.csv: a made-up cohort, matched by MatchIt. Run it from this folder: Rscript cohort.R
library(MatchIt)
set.seed(1)

n <- 1500
people <- data.frame(
  age = round(rnorm(n, 70, 8)),
  sex = sample(c("F", "M"), n, replace = TRUE),
  diabetes = rbinom(n, 1, 0.3),
  kidney = sample(c("normal", "mild", "poor"), n, replace = TRUE, prob = c(0.5, 0.3, 0.2))
)
poor <- people$kidney == "poor"
risk <- 0.05 * (people$age - 70) + 0.3 * (people$sex == "M") + 0.5 * people$diabetes + 0.8 * poor
people$drug <- rbinom(n, 1, plogis(-1.9 + 0.04 * (people$age - 70) + 0.7 * people$diabetes + 0.6 * poor))

# The drug multiplies the odds of a bleed by 3, and the hazard of death by a half. Nothing is hidden.
people$bleed <- rbinom(n, 1, plogis(-2.3 + risk + log(3) * people$drug))
life <- rexp(n, exp(risk + log(0.5) * people$drug) / 90)
followed <- runif(n, 24, 72)
people$months <- round(pmin(life, followed), 1)
people$died <- as.integer(life <= followed)

found <- matchit(drug ~ age + sex + diabetes + kidney, people, ratio = 2)
everyone <- match.data(found, drop.unmatched = FALSE)
everyone$distance <- round(everyone$distance, 3)  # to keep the file small
write.csv(everyone, "cohort.csv", row.names = FALSE, quote = FALSE)
