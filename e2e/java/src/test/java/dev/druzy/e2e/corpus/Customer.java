package dev.druzy.e2e.corpus;

import org.apache.geode.pdx.PdxReader;
import org.apache.geode.pdx.PdxSerializable;
import org.apache.geode.pdx.PdxWriter;

/** A class that Geode's servers can load, so that they can confirm what a getter in a query returns. */
public final class Customer implements PdxSerializable {
  private int id;
  private String name;
  private String city;
  private int tier;
  private boolean active;

  public Customer() {}

  Customer(int id, String name, String city, int tier, boolean active) {
    this.id = id;
    this.name = name;
    this.city = city;
    this.tier = tier;
    this.active = active;
  }

  public int getId() {
    return id;
  }

  public String getName() {
    return name;
  }

  public String getCity() {
    return city;
  }

  public int getTier() {
    return tier;
  }

  public boolean isActive() {
    return active;
  }

  /** No field backs this. */
  public String greeting() {
    return "Dear " + name;
  }

  @Override
  public void toData(PdxWriter writer) {
    writer.writeInt("id", id).markIdentityField("id").writeString("name", name).writeString("city", city)
        .writeInt("tier", tier).writeBoolean("active", active);
  }

  @Override
  public void fromData(PdxReader reader) {
    id = reader.readInt("id");
    name = reader.readString("name");
    city = reader.readString("city");
    tier = reader.readInt("tier");
    active = reader.readBoolean("active");
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof Customer customer && id == customer.id;
  }

  @Override
  public int hashCode() {
    return id;
  }
}
