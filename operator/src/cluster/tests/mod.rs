mod model;
mod objects;
mod scenarios;
