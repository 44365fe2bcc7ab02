# Writes the other files of this folder: Rscript match.R. They are from MatchIt 4.5.1 and Matching 4.10-8.
library(MatchIt)
library(Matching)
set.seed(1)
n <- 90
people <- data.frame(age = round(rnorm(n, 50, 8)), female = rbinom(n, 1, 0.5))
people$z <- rbinom(n, 1, plogis((people$age - 54) / 8 + people$female / 2))
people$y <- round(people$age / 10 + people$z + rnorm(n), 2)
write.csv(people, "people.csv")

m <- matchit(z ~ age + female, people, distance = "mahalanobis", replace = TRUE, ratio = 3)
write.csv(get_matches(m), "matchit_matches.csv")
write.csv(m$match.matrix, "matchit_matrix.csv")

for (estimand in c("ATT", "ATE")) {
  m <- Match(Y = people$y, Tr = people$z, X = people[c("age", "female")], estimand = estimand)
  links <- data.frame(m[c("index.treated", "index.control", "weights")])
  write.csv(links, paste0("matching_", tolower(estimand), ".csv"), row.names = FALSE)
}
