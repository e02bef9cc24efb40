# Writes the data files from R's boot and survival packages. Run it in this folder.
data(channing, package = "boot")
channing$entry[434] <- 859  # boot has 959, which is after this resident's exit at 912
write.csv(channing[c("sex", "entry", "exit", "cens")], "channing.csv",
          row.names = FALSE, quote = FALSE)
write.csv(survival::stanford2, "stanford.csv", row.names = FALSE, quote = FALSE)
write.csv(survival::mgus2, "mgus.csv", row.names = FALSE, quote = FALSE)
