#!/bin/sh
# run.sh [PART...]   The benchmark: its parts are listed at the end. docs/performance.md gives the method.
set -u
ROOT=$(pwd)
BUILD=$(cd "${BUILD:-build}" && pwd)
case ${POWER_GRID:-/} in /*) ;; *) POWER_GRID=$ROOT/$POWER_GRID ;; esac
. "$ROOT/tests/lib.sh"
. "$ROOT/tests/peers/spice.lib"
mkdir -p "$BUILD/bench" && cd "$BUILD/bench" || exit

generate() { "$BUILD/tests/generate" "$1" "$2" > deck.cir; }
measure() { "$BUILD/tests/measure" "$@"; }
needs_ngspice() { has ngspice || { echo "  skipped: ngspice is not installed"; return 1; }; }
to_cpp() { measure "$1" "$BUILD/cphc" -w deck.cir; }

load() {
    echo "RC ladder of 1,000,000 elements"
    needs_ngspice || return 0
    generate ladder 1000000
    sed 's/^\.tran.*/.control\nquit\n.endc/' deck.cir > load.cir
    echo "$(to_cpp 5) $(measure 3 ngspice -b load.cir)" |
        awk '{ printf "  cphc to C++ %.2f s, %d MB; ngspice loading %.2f s, %d MB: %.1f times as fast, in %.2f of the memory\n", $1, $2, $3, $4, $3 / $1, $2 / $4 }'
}

scale() {
    echo "Netlist to C++ for 10,000, 100,000 and 1,000,000 elements, and the growth of time and memory at each step"
    for family in ladder mesh shuffled hierarchy diodes transistors; do
        for size in 10000 100000 1000000; do
            generate $family $size
            to_cpp 5
        done | xargs | awk -v family=$family '{ printf "  %-12s %.3f s %3d MB, %.3f s %3d MB, %.2f s %3d MB; time x%.1f x%.1f, memory x%.1f x%.1f\n",
                                                family, $1, $2, $3, $4, $5, $6, $3 / $1, $5 / $3, $4 / $2, $6 / $4 }'
    done
}

loops() {
    echo "224 x 224 resistor mesh"
    for family in mesh shuffled; do
        generate $family 100000
        echo "  $family: $(cphc --emit=report deck.cir | sed -n 's/.*; F has/F has/p')"
    done
}

compile() {
    echo "$CXX -O2 on a whole program"
    for circuit in "ladder 10" "ladder 98" "ladder 1000" "transistors 600" "ladder 100000" "shuffled 100000" "transistors 60000"; do
        generate $circuit
        cphc -w --main deck.cir -o program.cpp
        edges=$(cphc --emit=report deck.cir | sed -n 's/^  \([0-9]*\) edges.*/\1/p')
        measure 1 $CXX -O2 -I"$ROOT/include" program.cpp "$BUILD/libcph.a" -o program |
            awk -v name="${circuit% *}" -v edges="$edges" '{ printf "  %-12s %6d edges: %.1f s\n", name, edges, $1 }'
    done
}

# The largest error of a CSV file after its first row, as a share of each column's peak.
error_of() {
    paste -d, reference.csv "$1" | awk -F, 'function abs(x) { return x < 0 ? -x : x }
        NR == 1 { n = NF / 2 } NR > 2 { for (k = 2; k <= n; k++) { if (abs($k) > peak[k]) peak[k] = abs($k); if (abs($k - $(k + n)) > miss[k]) miss[k] = abs($k - $(k + n)) } }
        END { for (k in peak) if (miss[k] / peak[k] > worst) worst = miss[k] / peak[k]; printf "%.2g\n", worst }'
}

# Each line of the two lists is a run: seconds, MB, error, settings.
try_tolerances() {
    for rtol in 1e-1 3e-2 1e-2 3e-3 1e-3 3e-4 1e-4 3e-5 1e-5 3e-6 1e-6 3e-7 1e-7; do
        taken=$(measure 5 "$BUILD/cphc" -w --run "$1" --rtol=$rtol) && echo "$taken $(error_of measure.out) rtol=$rtol"
    done > own.runs
    stop=$(tail -n 1 reference.csv | cut -d, -f1)
    probes=$(head -n 1 reference.csv | cut -d, -f2- | tr , ' ')
    for reltol in 1e-3 1e-4 1e-5 1e-6 1e-7 1e-8; do
        runs=1
        for steps in 200 500 1000 2000 5000 10000 20000 50000 100000 200000 500000 1000000; do
            spice_deck "$1" "$(sed -n '3s/,.*//p' reference.csv)" "$stop" "$(awk "BEGIN { print $stop / $steps }")" "reltol=$reltol" $probes > spice.cir
            rm -f spice.data
            taken=$(measure $runs ngspice -b spice.cir) && [ -s spice.data ] && spice_table $probes > spice.csv || continue
            error=$(error_of spice.csv)
            runs=$(awk "BEGIN { print ${taken% *} < 0.1 ? 3 : 1 }")
            echo "$taken $error reltol=$reltol, max step 1/$steps"
            awk "BEGIN { exit !($error <= 1e-5 || ${taken% *} > 3) }" && break
        done
    done > spice.runs
}

fastest() { awk -v limit="$2" '$3 <= limit' "$1" | sort -n | head -n 1; }

contest() {
    cphc -w --run "$2" --rtol=1e-10 > reference.csv || return
    try_tolerances "$2"
    for limit in 1e-3 1e-4 1e-5; do
        echo "$(fastest own.runs $limit)|$(fastest spice.runs $limit)" | awk -F'|' -v name="$1" -v limit=$limit '{ split($1, a, " "); n = split($2, b, " ")
            printf "  %-22s error %s: cphc %.4f s (%s); ", name, limit, a[1], a[4]
            if (n) printf "ngspice %.4f s (%s %s %s %s): %.1f times as fast\n", b[1], b[4], b[5], b[6], b[7], b[1] / a[1]; else print "no run of ngspice got there" }'
    done
}

speed() {
    echo "The fastest run of each program that is within an error"
    needs_ngspice || return 0
    for name in transistor-amplifier ring-modulator; do
        contest $name "$EXAMPLES/$name.cir"
    done
    sed 's/^\.print.*/.print tran v(n2) v(a)/' "$EXAMPLES/ring-modulator.cir" > deck.cir
    contest "the same, with v(a)" deck.cir
    contest rectifier "$EXAMPLES/rectifier.cir"
    generate line 3000
    contest "1,000-stage RLC ladder" deck.cir
}

digits() {
    echo "Correct digits of the worst published value, by rtol"
    for name in transistor-amplifier ring-modulator; do
        for rtol in 1e-4 1e-6 1e-8 1e-10; do
            printf '  %-22s %s: %s\n' $name $rtol "$(published_digits $name cphc -w --run "$EXAMPLES/$name.cir" --rtol=$rtol)"
        done
    done
}

small() {
    echo "Examples at their defaults: cphc --run, and ngspice -b"
    needs_ngspice || return 0
    for name in lowpass rectifier transformer diode-clipper common-emitter; do
        echo "$(measure 20 "$BUILD/cphc" -w --run "$EXAMPLES/$name.cir") $(measure 20 ngspice -b "$EXAMPLES/$name.cir")" |
            awk -v name=$name '{ printf "  %-16s %.1f ms, %.1f ms: x%.1f\n", name, 1000 * $1, 1000 * $3, $3 / $1 }'
    done
}

race() {
    echo "Converters and transistor circuits: cphc's time, ngspice's, and cphc's speed over ngspice's"
    needs_ngspice && python3 "$ROOT/tests/bench/race.py" "$BUILD/cphc" "$ROOT"/tests/bench/race/*.cir
}

real_time() {
    echo "Audio circuits at 48 kHz: the time of one sample in ngspice and in the stepper, and the stepper's error"
    needs_ngspice || return 0
    for folder in real-time real-time/larger; do
        python3 "$ROOT/tests/bench/real_time.py" "$BUILD/cphc" "$CXX" "$ROOT/tests/bench/$folder"/*.cir
    done
}

ports() {
    to_ports() {
        echo "$(measure 3 "$BUILD/cphc" -w --emit=ports deck.cir) $(grep -c '^    \[' measure.out)" |
            awk -v name="$1" '{ printf "  %s: %.2f s, %d MB, %d nonzeros\n", name, $1, $2, $3 }'
    }
    echo "Netlist to port-Hamiltonian matrices"
    for size in 10000 100000 1000000; do
        generate ladder $size
        to_ports "RC ladder of $size elements"
    done
    for name in ibmpg1t ibmpg2t; do
        [ -f "${POWER_GRID:-}/$name.spice.gz" ] || { echo "  skipped: POWER_GRID names no folder with $name.spice.gz"; return 0; }
        gzip -dc "$POWER_GRID/$name.spice.gz" > deck.cir
        to_ports $name
    done
}

# DECK CARDS SETTINGS. The settings are ngspice's fastest; race.py seeks them where a deck has none.
with_cards() {
    sed -e "s/^\* ngspice .*/* ngspice $3/; /^\.model pch/d" -e "/^\.model nch/{r $ROOT/tests/bench/cards/$2.lib" -e 'd;}' \
        "$ROOT/tests/bench/race/$1.cir" > "$1-$2.cir"
}

bsim() {
    echo "The race's ring and adder, with BSIM cards"
    needs_ngspice || return 0
    with_cards ring bsim3 "1.5e-11 reltol=1e-4 method=trap"
    with_cards ring bsim4 "1.5e-11 reltol=1e-4 method=trap"
    with_cards adder bsim3 "1.25e-11 reltol=1e-3 method=trap"
    with_cards adder bsim4 "1.25e-11 reltol=1e-3 method=gear"
    python3 "$ROOT/tests/bench/race.py" "$BUILD/cphc" ring-bsim3.cir ring-bsim4.cir adder-bsim3.cir adder-bsim4.cir
}

# COUNT BSIM4 inverters, with no two transistors of one size.
bsim4_inverters() {
    echo "Inverters" && cat "$ROOT/tests/bench/cards/bsim4.lib"
    awk -v count="$1" 'BEGIN { print "Vdd vdd 0 5\nVin n0 0 2.2"
        for (k = 1; k <= count; k++) printf "Mp%d n%d n%d vdd vdd pch w=%dn l=%dn\nMn%d n%d n%d 0 0 nch w=%dn l=%dn\n",
                                            k, k, k - 1, 8000 + k, 1000 + k % 97, k, k, k - 1, 2000 + k, 1000 + k % 89 }'
}

sizes() {
    echo "BSIM4 at size"
    needs_ngspice || return 0
    { bsim4_inverters 1 && printf '.op\n.end\n'; } > deck.cir
    echo "$(measure 20 "$BUILD/cphc" -w --run deck.cir) $(measure 20 ngspice -b deck.cir)" |
        awk '{ printf "  one inverter, its operating point: cphc %.1f ms, ngspice %.1f ms\n", 1000 * $1, 1000 * $3 }'
    { bsim4_inverters 5000 && printf '.tran 10p 1n\n.end\n'; } > deck.cir
    sed 's/^\.tran.*/.control\nquit\n.endc/' deck.cir > load.cir
    echo "$(to_cpp 5) $(measure 5 ngspice -b load.cir)" |
        awk '{ printf "  10,000 transistors: cphc to C++ %.3f s, %d MB; ngspice loading %.3f s, %d MB\n", $1, $2, $3, $4 }'
    cphc -w --main deck.cir -o program.cpp
    measure 1 $CXX -O2 -I"$ROOT/include" program.cpp "$BUILD/libcph.a" -o program | awk -v name="$CXX" '{ printf "  %s -O2 on that program: %.1f s\n", name, $1 }'
}

# COUNT inverters in a chain, with the BSIM4 cards of an example.
small_inverters() {
    echo "Inverters" && grep '^\(\.model\|+\)' "$EXAMPLES/nand.cir"
    awk -v count="$1" 'BEGIN { print "Vd d 0 1.1\nVi n0 0 0\n.save v(n" count ")"
        for (k = 1; k <= count; k++) printf "Mp%d n%d n%d d d p w=0.4u l=65n\nMn%d n%d n%d 0 0 n w=0.2u l=65n\n", k, k, k - 1, k, k, k - 1 }'
}

# NAME CARD: the circuit is on standard input. Each program writes its results to a file.
side_by_side() {
    { cat && printf '%s\n.end\n' "$2"; } > deck.cir
    echo "$(measure 5 "$BUILD/cphc" -w --run deck.cir) $(measure 3 ngspice -b -r spice.raw deck.cir)" |
        awk -v name="$1" '{ printf "  %-46s %.3f s %3d MB, %.3f s %3d MB: x%.1f\n", name, $1, $2, $3, $4, $3 / $1 }'
}

sweeps() {
    echo "Sweeps and operating points: cphc, ngspice, and cphc's speed over ngspice's"
    needs_ngspice || return 0
    small_inverters 1 | side_by_side ".dc of a BSIM4 inverter, 11,001 points" '.dc Vi 0 1.1 0.0001'
    printf '%s\n' Curves 'Vc c 0 0' 'Ib 0 b 0' 'Q1 c b 0 q' '.model q npn(bf=200 vaf=80 rb=40)' '.save i(Vc)' |
        side_by_side ".dc of a bipolar transistor, 100,010 points" '.dc Vc 0 10 0.001 Ib 10u 100u 10u'
    small_inverters 20 | side_by_side ".dc of 40 BSIM4, at 1,651 temperatures" '.dc temp -40 125 0.1'
    awk 'BEGIN { n = 30; print "Mesh\nV1 n0_0 0 AC 1\n.save v(n29_29)"
        for (i = 0; i < n; i++) for (j = 0; j < n; j++) {
            if (i) printf "Ra%d_%d n%d_%d n%d_%d 1\nRb%d_%d n%d_%d n%d_%d 1\n", i, j, i - 1, j, i, j, i, j, j, i - 1, j, i
            printf "C%d_%d n%d_%d 0 1p\n", i, j, i, j } }' | side_by_side ".ac of a mesh of 900 nodes, 501 points" '.ac dec 100 1meg 100g'
    small_inverters 3000 | side_by_side ".op of 6,000 BSIM4" .op
}

# The time of the same run with almost no steps is taken off.
chain() {
    echo "CMOS inverter chain: the time of one attempted step"
    for stages in 100 1000 10000; do
        generate inverters $((3 * stages))
        for stop in 1e-15 1e-9; do
            measure 3 "$BUILD/cphc" -w --run deck.cir --stop=$stop
            cphc -w --run deck.cir --stop=$stop --stats 2>&1 > /dev/null | awk '/steps/ { count += $NF } END { print count }'
        done | xargs | awk -v stages=$stages '{ print stages, ($4 - $1) / ($6 - $3), $6, $5 }'
    done | awk '{ printf "  %5d stages: %.3f ms, over %d steps, in %d MB%s\n", $1, 1000 * $2, $3, $4, last ? sprintf("; x%.1f", $2 / last) : ""; last = $2 }'
}

lines() {
    echo "A matched line that holds 10 GHz: its operating point, and the first 2 ns of an edge"
    for delay in 5n 20n 80n; do
        printf '%s\n' Line 'V1 s 0 PWL(0 1 1n 2)' 'R1 s a 50' "T1 a 0 b 0 Z0=50 TD=$delay" 'R2 b 0 50' '.tran 0.1n 2n' > deck.cir
        echo "$(cphc deck.cir 2>&1 > /dev/null | sed -n 's/.*takes \([0-9]*\) states.*/\1/p') $(measure 3 "$BUILD/cphc" -w --run deck.cir)" |
            awk -v delay=$delay '{ printf "  TD=%s, %d states: %.2f s, %d MB\n", delay, $1, $2, $3 }'
    done
}

# POWER_GRID is a folder with ibmpg1t.spice.gz, ibmpg1t.output.gz and the same for ibmpg2t, from IBM's power grid benchmarks.
grid() {
    for name in ibmpg2t ibmpg1t; do
        echo $name
        [ -f "${POWER_GRID:-}/$name.spice.gz" ] || { echo "  skipped: POWER_GRID names no folder with $name.spice.gz"; return 0; }
        gzip -dc "$POWER_GRID/$name.spice.gz" > deck.cir
        own=$(measure 2 "$BUILD/cphc" -w --run deck.cir)
        gzip -dc "$POWER_GRID/$name.output.gz" | awk -F'[, ]+' -v own="${own% *}" -v memory="${own#* }" '
            NR == FNR { for (k = 1; k <= NF; k++) if (FNR == 1) column[$k] = k; else cell[FNR - 1, k] = $k; next }
            $1 == "Node:" { k = column["v(" $2 ")"]; row = 0; nodes++ } $1 == "" && NF == 3 { miss = cell[++row, k] - $3; if (miss < 0) miss = -miss; if (miss > worst) worst = miss }
            END { printf "  netlist to waveforms %.2f s, in %d MB; within %.3f mV of the published solution at %d nodes\n", own, memory, 1000 * worst, nodes }' measure.out -
    done
    needs_ngspice && measure 1 ngspice -b deck.cir | awk -v own="${own% *}" '{ printf "  ngspice %.0f s: %.0f times as fast\n", $1, $1 / own }'
}

[ $# -gt 0 ] || set -- load scale loops compile small race real_time ports bsim sizes sweeps speed chain lines digits grid
for part in "$@"; do
    $part
done
