# emit_random DECK...: writes circuits.hpp for random_emitted.cpp. The forms take turns.
emit_random() {
    list='#define EACH_CIRCUIT(DO)'
    forms='full reduced index1 ode'
    : > circuits.hpp
    for file in "$@"; do
        name=$(basename "$file" .cir)
        for style in lines tables; do
            "$BUILD/cphc" -w --form="${forms%% *}" --style=$style --name="${name}_$style" "$file" >> circuits.hpp || return 1
        done
        list="$list DO($name, \"$file\")"
        forms="${forms#* } ${forms%% *}"
    done
    echo "$list" >> circuits.hpp
}
