fn main() {
    phasegate::hook::main();
}
