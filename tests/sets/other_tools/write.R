# Matches of made-up people, as R's matchers save them: run `Rscript write.R` in this folder.
# The stored files are from MatchIt 4.5.1 and Matching 4.10-8.
library(MatchIt)
library(Matching)
set.seed(1)
treat <- rep(1:0, c(24, 56))
people <- data.frame(
  treat, age = round(rnorm(80, 40 - 4 * treat, 7)), educ = sample(10:12, 80, TRUE),
  region = factor(sample(c("north", "south"), 80, TRUE)), y = round(rexp(80, 1 / 5000) + 900 * treat, 2),
  row.names = c(paste0("T", 1:24), paste0("C", 1:56))
)
save <- function(table, name) {
  write.csv(table, paste0(name, ".csv"))
  saveRDS(table, paste0(name, ".rds"))
}
fit <- function(...) matchit(treat ~ age + educ + region, people, ...)
save(people, "people")

for (k in 1:3) { # at 1:3 the controls run out
  m <- suppressWarnings(fit(ratio = k))
  save(m$match.matrix, paste0("matrix", k))
  save(get_matches(m), paste0("matches", k))
}
save(match.data(m), "data3")
save(match.data(matchit(treat ~ educ + region, people, method = "exact")), "exact")
save(match.data(fit(method = "cem", cutpoints = list(age = 2, educ = 2))), "cem")
save(match.data(fit(method = "subclass", subclass = 4)), "subclass")

m <- fit(replace = TRUE)
save(get_matches(m), "replaced")
save(match.data(m), "weighted")
save(m$match.matrix, "replaced_matrix")
for (ties in c(TRUE, FALSE)) {
  found <- Match(Tr = people$treat, X = m$distance, ties = ties)
  ids <- rownames(people)
  save(data.frame(t = ids[found$index.treated], c = ids[found$index.control]), paste0("ties", ties))
}
