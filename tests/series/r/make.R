# Writes the files in this folder from the albacore series: Rscript make.R
d <- read.csv("../../../data/albacore.csv")
late <- d$year >= 1975

saveRDS(d, "frame.rds")
saveRDS(d, "frame_text.rds", ascii = TRUE, compress = FALSE)
saveRDS(d, "frame_old.rds", version = 2, compress = "bzip2")
saveRDS(as.matrix(data.frame(d[-1], row.names = d$year)), "matrix.rds", compress = "xz")
saveRDS(ts(d[-1], start = 1967), "ts.rds")
saveRDS(as.list(d), "vectors.rds")
saveRDS(data.frame(date = as.Date(paste0(d$year, "-01-01")), d[-1]), "dates.rds")
saveRDS(data.frame(year = 1967:1989, variable = factor(rep(c("catch", "index"), each = 23)),
                   value = c(d$catch, d$index)), "long.rds")

inp <- list(obsC = d$catch, timeC = d$year, stdevfacC = ifelse(late, 1, 3),
            obsI = list(d$index, rev(d$index[late])),
            timeI = list(d$year + 0.25, d$year[late] + 0.75),
            stdevfacI = list(rep(1, 23), rep(2, 15)), priors = list(logn = c(log(2), 1, 1)))
helper <- compiler::cmpfun(function(x) stop("never run"))
model <- lm(index ~ catch, d)
save(inp, helper, model, d, file = "spict.RData")
pol <- list(albacore = list(obsC = d$catch, timeC = d$year, obsI = d$index, timeI = d$year),
            other = inp)
save(pol, file = "spict_stocks.rda")

bet <- list(catch = data.frame(Yr = d$year, Total = d$catch),
            cpue = data.frame(Yr = d$year, LL = d$index),
            se = data.frame(Yr = d$year, Joint = ifelse(late, 0.1, 0.3)))
saveRDS(bet, "jabba.rds")
iccat <- list(bet = bet, swo = bet)
iccat$swo$catch$Total <- 2 * d$catch
save(iccat, file = "jabba_stocks.RData")

old <- d[!late, ]
save(d, old, file = "two_tables.RData")
saveRDS(helper, "function.rds")
saveRDS(list(obsC = 1:2e9), "long_sequence.rds")
