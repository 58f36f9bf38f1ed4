NAME binary_seed_0
OBJSENSE
    MAX
ROWS
 N  objective
 L  budget1
 L  budget2
 L  budget3
 L  budget4
 L  budget5
 L  once1
 L  once2
 L  once3
 L  once4
 L  once5
 L  once6
 L  once7
 L  once8
 L  once9
 L  once10
COLUMNS
    MARKER  'MARKER'  'INTORG'
    project1a  objective  71
    project1a  budget1  85
    project1a  budget2  84
    project1a  budget3  84
    project1a  budget4  33
    project1a  budget5  57
    project1a  once1  1
    project1b  objective  77
    project1b  budget1  64
    project1b  budget2  18
    project1b  budget3  69
    project1b  budget4  89
    project1b  budget5  41
    project1b  once1  1
    project1c  objective  98
    project1c  budget1  51
    project1c  budget2  9
    project1c  budget3  70
    project1c  budget4  27
    project1c  budget5  99
    project1c  once1  1
    project2a  objective  70
    project2a  budget1  27
    project2a  budget2  86
    project2a  budget3  39
    project2a  budget4  23
    project2a  budget5  20
    project2a  once2  1
    project2b  objective  75
    project2b  budget1  31
    project2b  budget2  3
    project2b  budget3  87
    project2b  budget4  71
    project2b  budget5  94
    project2b  once2  1
    project2c  objective  77
    project2c  budget1  5
    project2c  budget2  54
    project2c  budget3  14
    project2c  budget4  62
    project2c  budget5  9
    project2c  once2  1
    project3a  objective  58
    project3a  budget1  8
    project3a  budget2  8
    project3a  budget3  58
    project3a  budget4  5
    project3a  budget5  62
    project3a  once3  1
    project3b  objective  81
    project3b  budget1  2
    project3b  budget2  30
    project3b  budget3  72
    project3b  budget4  9
    project3b  budget5  58
    project3b  once3  1
    project3c  objective  56
    project3c  budget1  18
    project3c  budget2  48
    project3c  budget3  84
    project3c  budget4  38
    project3c  budget5  89
    project3c  once3  1
    project4a  objective  80
    project4a  budget1  81
    project4a  budget2  42
    project4a  budget3  53
    project4a  budget4  83
    project4a  budget5  30
    project4a  once4  1
    project4b  objective  95
    project4b  budget1  65
    project4b  budget2  40
    project4b  budget3  38
    project4b  budget4  40
    project4b  budget5  90
    project4b  once4  1
    project4c  objective  92
    project4c  budget1  91
    project4c  budget2  3
    project4c  budget3  31
    project4c  budget4  78
    project4c  budget5  67
    project4c  once4  1
    project5a  objective  62
    project5a  budget1  50
    project5a  budget2  1
    project5a  budget3  42
    project5a  budget4  32
    project5a  budget5  89
    project5a  once5  1
    project5b  objective  58
    project5b  budget1  61
    project5b  budget2  13
    project5b  budget3  49
    project5b  budget4  24
    project5b  budget5  20
    project5b  once5  1
    project5c  objective  86
    project5c  budget1  97
    project5c  budget2  1
    project5c  budget3  72
    project5c  budget4  79
    project5c  budget5  76
    project5c  once5  1
    project6a  objective  108
    project6a  budget1  73
    project6a  budget2  67
    project6a  budget3  89
    project6a  budget4  87
    project6a  budget5  94
    project6a  once6  1
    project6b  objective  39
    project6b  budget1  63
    project6b  budget2  53
    project6b  budget3  8
    project6b  budget4  8
    project6b  budget5  5
    project6b  once6  1
    project6c  objective  90
    project6c  budget1  54
    project6c  budget2  65
    project6c  budget3  93
    project6c  budget4  6
    project6c  budget5  37
    project6c  once6  1
    project7a  objective  57
    project7a  budget1  56
    project7a  budget2  26
    project7a  budget3  53
    project7a  budget4  67
    project7a  budget5  64
    project7a  once7  1
    project7b  objective  68
    project7b  budget1  93
    project7b  budget2  61
    project7b  budget3  36
    project7b  budget4  34
    project7b  budget5  11
    project7b  once7  1
    project7c  objective  69
    project7c  budget1  28
    project7c  budget2  76
    project7c  budget3  67
    project7c  budget4  57
    project7c  budget5  51
    project7c  once7  1
    project8a  objective  86
    project8a  budget1  81
    project8a  budget2  38
    project8a  budget3  57
    project8a  budget4  15
    project8a  budget5  63
    project8a  once8  1
    project8b  objective  97
    project8b  budget1  67
    project8b  budget2  46
    project8b  budget3  26
    project8b  budget4  86
    project8b  budget5  76
    project8b  once8  1
    project8c  objective  88
    project8c  budget1  1
    project8c  budget2  99
    project8c  budget3  32
    project8c  budget4  45
    project8c  budget5  92
    project8c  once8  1
    project9a  objective  110
    project9a  budget1  40
    project9a  budget2  80
    project9a  budget3  72
    project9a  budget4  89
    project9a  budget5  41
    project9a  once9  1
    project9b  objective  119
    project9b  budget1  85
    project9b  budget2  98
    project9b  budget3  59
    project9b  budget4  79
    project9b  budget5  44
    project9b  once9  1
    project9c  objective  62
    project9c  budget1  55
    project9c  budget2  38
    project9c  budget3  50
    project9c  budget4  70
    project9c  budget5  47
    project9c  once9  1
    project10a  objective  50
    project10a  budget1  4
    project10a  budget2  68
    project10a  budget3  34
    project10a  budget4  23
    project10a  budget5  95
    project10a  once10  1
    project10b  objective  75
    project10b  budget1  76
    project10b  budget2  95
    project10b  budget3  76
    project10b  budget4  76
    project10b  budget5  20
    project10b  once10  1
    project10c  objective  82
    project10c  budget1  73
    project10c  budget2  65
    project10c  budget3  39
    project10c  budget4  6
    project10c  budget5  50
    project10c  once10  1
    MARKER  'MARKER'  'INTEND'
RHS
    RHS  budget1  264
    RHS  budget2  235
    RHS  budget3  275
    RHS  budget4  240
    RHS  budget5  281
    RHS  once1  1
    RHS  once2  1
    RHS  once3  1
    RHS  once4  1
    RHS  once5  1
    RHS  once6  1
    RHS  once7  1
    RHS  once8  1
    RHS  once9  1
    RHS  once10  1
BOUNDS
 UP BOUND  project1a  1
 UP BOUND  project1b  1
 UP BOUND  project1c  1
 UP BOUND  project2a  1
 UP BOUND  project2b  1
 UP BOUND  project2c  1
 UP BOUND  project3a  1
 UP BOUND  project3b  1
 UP BOUND  project3c  1
 UP BOUND  project4a  1
 UP BOUND  project4b  1
 UP BOUND  project4c  1
 UP BOUND  project5a  1
 UP BOUND  project5b  1
 UP BOUND  project5c  1
 UP BOUND  project6a  1
 UP BOUND  project6b  1
 UP BOUND  project6c  1
 UP BOUND  project7a  1
 UP BOUND  project7b  1
 UP BOUND  project7c  1
 UP BOUND  project8a  1
 UP BOUND  project8b  1
 UP BOUND  project8c  1
 UP BOUND  project9a  1
 UP BOUND  project9b  1
 UP BOUND  project9c  1
 UP BOUND  project10a  1
 UP BOUND  project10b  1
 UP BOUND  project10c  1
ENDATA
