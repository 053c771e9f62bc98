# Written by scripts/sync_clients.py from examples/strep.csv.
strep <- utils::read.csv(text = r"---(study,design,gate,McIsaac,RADT,reference,n
Cohen 2012,cross_classified,,+,+,+,226
Cohen 2012,cross_classified,,+,-,+,31
Cohen 2012,cross_classified,,-,+,+,21
Cohen 2012,cross_classified,,-,-,+,7
Cohen 2012,cross_classified,,+,+,-,25
Cohen 2012,cross_classified,,+,-,-,388
Cohen 2012,cross_classified,,-,+,-,2
Cohen 2012,cross_classified,,-,-,-,85
Ezike 2005,cross_classified,,+,+,+,59
Ezike 2005,cross_classified,,+,-,+,5
Ezike 2005,cross_classified,,-,+,+,85
Ezike 2005,cross_classified,,-,-,+,5
Ezike 2005,cross_classified,,+,+,-,3
Ezike 2005,cross_classified,,+,-,-,80
Ezike 2005,cross_classified,,-,+,-,1
Ezike 2005,cross_classified,,-,-,-,125
Abd El-Ghany 2015,marginal_with_overlap,,+,,+,112
Abd El-Ghany 2015,marginal_with_overlap,,-,,+,30
Abd El-Ghany 2015,marginal_with_overlap,,+,,-,58
Abd El-Ghany 2015,marginal_with_overlap,,-,,-,102
Abd El-Ghany 2015,marginal_with_overlap,,,+,+,54
Abd El-Ghany 2015,marginal_with_overlap,,,-,+,88
Abd El-Ghany 2015,marginal_with_overlap,,,+,-,16
Abd El-Ghany 2015,marginal_with_overlap,,,-,-,144
Abd El-Ghany 2015,marginal_with_overlap,,+,+,,52
Abd El-Ghany 2015,marginal_with_overlap,,+,-,,60
Abd El-Ghany 2015,marginal_with_overlap,,-,+,,2
Abd El-Ghany 2015,marginal_with_overlap,,-,-,,28
Palla 2012,single_test,,+,,+,6
Palla 2012,single_test,,-,,+,0
Palla 2012,single_test,,+,,-,41
Palla 2012,single_test,,-,,-,90
Felsenstein 2014,nonrandom_subset_marginal,RADT,,+,+,32
Felsenstein 2014,nonrandom_subset_marginal,RADT,,-,+,26
Felsenstein 2014,nonrandom_subset_marginal,RADT,,+,-,3
Felsenstein 2014,nonrandom_subset_marginal,RADT,,-,-,300
Felsenstein 2014,nonrandom_subset_marginal,RADT,+,,+,32
Felsenstein 2014,nonrandom_subset_marginal,RADT,-,,+,14
Felsenstein 2014,nonrandom_subset_marginal,RADT,+,,-,16
Felsenstein 2014,nonrandom_subset_marginal,RADT,-,,-,7
Nishiyama 2018,no_reference,,+,+,,249
Nishiyama 2018,no_reference,,+,-,,478
Nishiyama 2018,no_reference,,-,+,,70
Nishiyama 2018,no_reference,,-,-,,184
Edmonson 2005,check_negatives,,+,+,,348
Edmonson 2005,check_negatives,,-,+,,36
Edmonson 2005,check_negatives,,+,-,+,52
Edmonson 2005,check_negatives,,-,-,+,13
Edmonson 2005,check_negatives,,+,-,-,544
Edmonson 2005,check_negatives,,-,-,-,191
Lindgren 2016,check_negatives_composite,,+,,+,70
Lindgren 2016,check_negatives_composite,,+,,-,37
Lindgren 2016,check_negatives_composite,,-,,+,68
Lindgren 2016,check_negatives_composite,,-,,-,145
)---")
