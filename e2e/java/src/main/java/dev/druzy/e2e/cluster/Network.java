package dev.druzy.e2e.cluster;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;

/**
 * Hosts in Linux network namespaces, joined by a bridge that this JVM is on too. The bridge has a namespace of its own,
 * so the machine's firewall neither sees its traffic nor is changed. Needs root, iproute2 and nftables.
 */
public final class Network implements AutoCloseable {
  // The read ends when this JVM closes the pipe or dies. Deleting the bridge's namespace takes every link with it.
  private static final String CLEANER = "trap '' INT TERM HUP; read -r _; "
      + "for name in $(ip netns list | grep -o \"^$0-[a-z0-9]*\"); do ip netns delete \"$name\"; done";

  private final String prefix = "druzy%06x".formatted(ThreadLocalRandom.current().nextInt(1 << 24));
  private final String bridge = prefix + "-bridge";
  private final List<Host> hosts = new ArrayList<>();
  private final String subnet;
  private final Process cleaner;

  public Network() {
    try {
      subnet = unusedSubnet();
      cleaner = new ProcessBuilder("sh", "-c", CLEANER, prefix).start();
    } catch (IOException | UncheckedIOException e) {
      throw unusable(e);
    }
    try {
      Commands.run("nft", "--version");
      ip("netns add " + bridge);
      ip("-n %s link add name bridge0 up type bridge", bridge);
      plugIn("", prefix, "client", subnet + 1);
    } catch (RuntimeException e) {
      close();
      throw unusable(e);
    }
  }

  private static IllegalStateException unusable(Exception cause) {
    return new IllegalStateException("Cannot make network namespaces, which needs Linux, root, iproute2 and nftables. "
        + "To go without these tests, run: e2e/run faults -DexcludedGroups=namespaces", cause);
  }

  /** From 198.18.0.0/15, which is set aside for tests, and outside every route but the default. */
  private static String unusedSubnet() {
    for (int attempt = 0; attempt < 20; attempt++) {
      int number = ThreadLocalRandom.current().nextInt(512);
      String subnet = "198.%d.%d.".formatted(18 + number / 256, number % 256);
      String routes = ip("-4 route show table all match %s0/24", subnet)
          + ip("-4 route show table all root %s0/24", subnet);
      if (routes.lines().allMatch(route -> route.startsWith("default"))) {
        return subnet;
      }
    }
    throw new IllegalStateException("This machine already has routes for 198.18.0.0/15");
  }

  public Host addHost() {
    int number = hosts.size() + 2;
    String namespace = prefix + "-" + number;
    ip("netns add " + namespace);
    ip("-n %s link set lo up", namespace);
    plugIn("-n " + namespace, "eth0", "host" + number, subnet + number);
    Host host = new Host(subnet + number, List.of("ip", "netns", "exec", namespace));
    hosts.add(host);
    nft(host, "add table ip cut; add chain ip cut input { type filter hook input priority 0; }");
    return host;
  }

  private void plugIn(String where, String link, String port, String address) {
    ip("%s link add name %s type veth peer name %s netns %s", where, link, port, bridge);
    ip("-n %s link set dev %s master bridge0 up", bridge, port);
    ip("%s address add %s/24 dev %s", where, address, link);
    ip("%s link set dev %s up", where, link);
  }

  /** Silently drops every packet from the senders to the receivers. The other direction stays open. */
  public void cut(List<Member> senders, List<Member> receivers) {
    String addresses = senders.stream().map(sender -> sender.host().address()).collect(Collectors.joining(","));
    receivers.forEach(receiver -> nft(receiver.host(), "add rule ip cut input ip saddr { " + addresses + " } drop"));
  }

  public void heal() {
    hosts.forEach(host -> nft(host, "flush chain ip cut input"));
  }

  private static String ip(String format, Object... arguments) {
    return Commands.run(("ip " + format.formatted(arguments)).split(" +"));
  }

  private static void nft(Host host, String script) {
    List<String> command = new ArrayList<>(host.launcher());
    command.addAll(List.of("nft", script));
    Commands.run(command.toArray(String[]::new));
  }

  @Override
  public void close() {
    try {
      cleaner.getOutputStream().close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    cleaner.onExit().join();
  }
}
