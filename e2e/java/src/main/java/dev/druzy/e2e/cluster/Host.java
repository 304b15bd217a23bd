package dev.druzy.e2e.cluster;

import java.util.List;

/** Where a member runs: its IP address, and the words that start a command there. */
public record Host(String address, List<String> launcher) {
  public static final Host LOOPBACK = new Host(Ports.HOST, List.of());

  /** The member's folder is a volume of this size, such as "64m", in a mount namespace of its own. Needs root. */
  public static Host withVolume(String size) {
    return new Host(Ports.HOST, List.of("unshare", "--mount", "sh", "-c",
        "here=$(pwd -P) && mount -t tmpfs -o size=$0 tmpfs \"$here\" && exec \"$@\"", size));
  }
}
