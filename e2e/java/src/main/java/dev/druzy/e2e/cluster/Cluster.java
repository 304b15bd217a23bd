package dev.druzy.e2e.cluster;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.geode.cache.client.ClientCacheFactory;

/** Locator and server processes, of Druzy or of Geode. */
public abstract class Cluster implements AutoCloseable {
  final List<Member> locators = new ArrayList<>();
  final List<Member> servers = new ArrayList<>();
  final Path folder;

  Cluster(String label) {
    String time = LocalDateTime.now().format(DateTimeFormatter.ofPattern("MMdd-HHmmss"));
    try {
      Path parent = Files.createDirectories(Path.of(System.getProperty("e2e.output", "target"), "clusters"));
      folder = Files.createTempDirectory(parent, time + "-" + label + "-").toAbsolutePath();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    System.out.println("Logs of " + label + ": " + folder);
  }

  /** Returns once every server has the region. A subregion's parent must exist. */
  public abstract void createRegion(RegionSpec region);

  /** The bytes that the servers use, by the measure that suits the product. */
  public abstract long memoryInUse();

  public List<Member> locators() {
    return List.copyOf(locators);
  }

  public List<Member> servers() {
    return List.copyOf(servers);
  }

  public List<Member> members() {
    return Stream.concat(servers.stream(), locators.stream()).toList();
  }

  /** A client with Geode's default settings that knows every locator. */
  public ClientCacheFactory clientFactory() {
    ClientCacheFactory factory = new ClientCacheFactory();
    locators.forEach(locator -> factory.addPoolLocator(locator.host().address(), locator.ports().client()));
    return factory;
  }

  /** Starts the locators again once every member has ended. */
  public void restartLocators() {
    locators.forEach(Member::start);
    locators.forEach(Member::awaitReady);
  }

  final void startMembers() {
    try {
      for (List<Member> tier : List.of(locators, servers)) {
        tier.forEach(Member::start);
        tier.forEach(Member::awaitReady);
      }
    } catch (RuntimeException e) {
      close();
      throw e;
    }
  }

  @Override
  public void close() {
    members().forEach(Member::kill);
    if (!Boolean.getBoolean("e2e.keepData")) {
      members().forEach(member -> Folders.delete(member.folder()));
    }
  }
}
