//! What a server calls outside the grid: the listeners of async event queues.
