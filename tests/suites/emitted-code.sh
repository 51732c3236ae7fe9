# The emitted C++: its layout, what it says of pieces and smoothing, and that strict compilers take it.
PAPER=$EXAMPLES/paper.cir

like_appendix() { cphc -w "$PAPER" | sed -n '/^template <typename T>$/,/^}/p' | diff - "$ROOT/tests/decks/appendix.txt"; }
check "fcn has the appendix's layout" like_appendix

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

printf '%s\n' '`include "disciplines.vams"' 'module idle(a, b); inout electrical a, b; analog begin end endmodule' > idle.va
deck idle.cir '.hdl "idle.va"' 'V1 a 0 1' 'R1 a 0 1' 'X1 a 0 idle'
check "an element in which nothing flows gets no loop" equals "$(cphc -w --style=tables idle.cir | grep '^// .* alone\.$' | xargs)" '// V1 alone. // R1 alone.'
