"""A simulated rack: one physical world, and an instrument in its real dialect on each loopback port."""
