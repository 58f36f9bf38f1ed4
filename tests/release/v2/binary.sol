=obj= 461
project1c 1
project2c 1
project3b 1
project8a 1
project9b 1
