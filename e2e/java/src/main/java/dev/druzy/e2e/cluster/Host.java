package dev.druzy.e2e.cluster;

import java.util.List;

/** Where a member runs: its IP address, and the words that start a command there. */
public record Host(String address, List<String> launcher) {
  public static final Host LOOPBACK = new Host(Ports.HOST, List.of());
}
