# The paper's example in each format, the verdicts, and the rules for emitted C++.
PAPER=$EXAMPLES/paper.cir

cphc -w --emit=json "$PAPER" -o paper.json
check "the paper's tree" test "$(json_line tree paper.json)" = "[0, 1, 2, 3]"
check "the paper's F" test "$(sed -n '/"F"/,/]],/p' paper.json | tr -d ' \n')" = '"F":[[4,0,1],[4,1,-1],[5,1,1],[5,2,-1],[6,2,1],[6,3,-1],[7,0,-1],[7,3,1]],'
check "the paper's offsets" test "$(json_line c paper.json) $(json_line d paper.json)" = "[0, 0, 0, 1, 0, 1, 0, 0] [0, 0, 1, 1, 0, 1, 1, 0]"
check "the paper's degrees of freedom and index" test "$(json_line dof paper.json) $(json_line index paper.json)" = "2 2"

like_appendix() { cphc -w "$PAPER" | sed -n '/^template <typename T>$/,/^}/p' | diff - "$ROOT/tests/decks/appendix.txt"; }
check "fcn has the appendix's layout" like_appendix
check "the report names the loop that raises the index" says "loop of C6 is differentiated once; it holds C6, V2 and C3" cphc --emit=report "$PAPER"
check "the drawing picks out the four twigs" test "$(cphc -w --emit=dot "$PAPER" | grep -c penwidth)" -eq 4
check "the LaTeX has the eight residuals" test "$(cphc -w --emit=latex "$PAPER" | grep -c '^0 = f_')" -eq 8
check "--tree chooses another optimal tree, silently" says '"tree": [1, 4, 5, 6]' cphc -Werror --emit=json --tree=V2,r5,C6,L7 "$PAPER"

summary() { cphc -w --emit=json "$@" -o summary.json && for key in dof structural_index index amenability; do json_line $key summary.json; done | xargs; }
deck parallel.cir 'C1 a 0 1' 'C2 a 0 1' 'R1 a 0 1'
check "the true index is below the structural one for C, C and R" test "$(summary parallel.cir)" = "1 2 1 proved"
check "the reduced form has index 1" test "$(summary --form=reduced "$PAPER")" = "2 2 1 proved"
check "the index-1 form has index 1" test "$(summary --form=index1 "$PAPER")" = "2 1 1 proved"
check "and says which unknowns are differential" test "$(grep -c '"differential": true' summary.json)" -eq 2
check "a controlled source is checked, never proved" test "$(summary "$EXAMPLES/active-filter.cir")" = "2 1 1 checked"
deck negative.cir 'C1 a 0 1' 'R1 a 0 -1'
check "so is a negative resistor" test "$(summary negative.cir)" = "1 1 1 checked"
deck lopsided.cir 'B1 a 0 I=2*V(a) + V(b)' 'B2 b 0 I=2*V(b)' 'I1 0 a 1'
check "and conductances that are not symmetric" test "$(summary lopsided.cir)" = "0 1 1 checked"
deck floating.cir 'V1 in 0 1' 'R1 in a 1' 'R2 b 0 1' 'B1 a b I=ddt(V(a) - 2*V(b))'
check "a singular system Jacobian fails" test "$(summary floating.cir | cut -d ' ' -f 3-)" = "null failed"
check "with a warning that names the elements" fails 1 "singular at" cphc -Werror floating.cir
check "a nonlinear energy is checked at the initial point" says '"A4": "holds at the initial point"' cphc --emit=json "$EXAMPLES/saturating-inductor.cir"

# C v' = (u - v)/R, with q = C v.
deck rc.cir 'Vin in 0 1' 'R1 in out 2' 'C1 out 0 0.25'
check "a state-space model" test "$(cphc --emit=statespace rc.cir | tr -d ' \n')" = \
    '{"format":1,"states":["q(C1)"],"inputs":["Vin"],"outputs":["v(in)","v(out)"],"A":[[-2]],"B":[[0.5]],"B1":[[0]],"C":[[0],[4]],"D":[[1],[0]],"D1":[[0],[0]]}'
check "with outputs of the user's choice" test "$(cphc --emit=statespace '--probe=i(R1)' rc.cir | tr -d ' \n' | sed 's/.*"C"//')" = ':[[-2]],"D":[[0.5]],"D1":[[0]]}'

deck bare.cir 'V1 a 0' 'R1 a b' 'C1 b 0'
repeats_by_seed() {
    cphc --random-values=7 bare.cir -o a.hpp && cphc --random-values=7 bare.cir | cmp - a.hpp && ! cphc --random-values=8 bare.cir | cmp -s - a.hpp &&
        grep -q 'const double R1 = 0\.[0-9]' a.hpp && grep -q 'const auto V1' a.hpp
}
check "--random-values fills in values, and repeats by its seed" repeats_by_seed

check "the user is told of pieces" says "piece by piece" cphc "$EXAMPLES/lowpass.cir" -o lowpass.hpp
check "and of each element that is smoothed" says "X2.Mn is smoothed" cphc "$EXAMPLES/cmos-inverter.cir"
printf '%s\n' '#include "lowpass.hpp"' 'int main() { cphc_1::Rate x[3], f[3]; fcn(cphc_1::Rate(), x, f, nullptr); }' > null.cpp
link null.cpp null
check "a piecewise fcn stops if param is null" fails 1 piecewise ./null

# Every example, in every form and style, in one program of two translation units.
strict_code() {
    echo '#include "series.hpp"' > all.hpp
    uses=
    for file in "$EXAMPLES"/*.cir; do
        for flags in $1; do
            name=$(echo "$(basename "$file" .cir)_$flags" | tr ,- __)
            cphc -w --form="${flags%,*}" --style="${flags#*,}" --name="$name" "$file" -o "$name.hpp" || return 1
            grep -q cph.hpp "$name.hpp" && continue
            printf '#include "%s.hpp"\n' "$name" "$name" >> all.hpp
            uses="$uses use<$name::Circuit>();"
        done
    done
    printf '%s\n' '#include "all.hpp"' 'template <typename C> void use() { using T = daets::Series; (void)&C::template residual<T>; (void)&C::template outputs<T>;' \
        '(void)&C::template hamiltonian<T>; (void)&C::template hamiltonian<double>; }' "int main() { $uses }" > first.cpp
    echo '#include "all.hpp"' > second.cpp
}
compiles_strictly() { $1 -std=c++11 -Wall -Wextra -Wpedantic -Werror -I"$ROOT/tests/daets" $2; }
strict_code 'full,lines reduced,tables index1,lines index1,tables ode,auto'
"$BUILD/tests/generate" ladder 20000 | cphc -w - -o large.cpp
for compiler in $(printf '%s\n' "$CXX" g++ clang++ | sort -u); do
    if has "$compiler"; then
        check "emitted code needs only the operations of DAETS, and is silent, with $compiler" compiles_strictly "$compiler" '-fsyntax-only first.cpp'
        check "and so is a circuit with over 64 KB of names, with $compiler" compiles_strictly "$compiler" '-fsyntax-only large.cpp'
    else
        skip "$compiler is not installed"
    fi
done
echo 'int main() {}' | cat second.cpp - > third.cpp
check "emitted code goes into several translation units" compiles_strictly "$CXX" 'second.cpp third.cpp -o both'
