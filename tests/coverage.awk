# Sums gcov's report over the C files of src.
/^File / { own = $2 ~ /^.src\/.*\.c.$/; name = $2 }
/^Lines executed/ && own {
    share = substr($2, 10) + 0
    lines += $4
    covered += $4 * share / 100
    if (share < 90) printf "%6.1f%% of %4d  %s\n", share, $4, name
    own = 0
}
END { printf "Line coverage of src: %.1f%% of %d lines\n", 100 * covered / lines, lines }
