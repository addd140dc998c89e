CREATE TABLE hosts (address inet);
INSERT INTO hosts VALUES ('192.168.1.5/24'), ('10.1.2.3'), ('10/8'), ('::ffff:1.2.3.4'), ('2001:db8::1/32');
SELECT address, address::text AS in_full, network(address), abbrev(network(address)), broadcast(address),
       netmask(address), address <<= cidr '10/8', address + 256
FROM hosts ORDER BY address;
SELECT inet_merge('192.168.1.5/24', '192.168.2.5/24'), inet '10.0.1.0' - inet '10.0.0.0';
SELECT cidr '10.1.2.3/8';
SELECT inet '255.255.255.255' + 1;
SELECT trunc(macaddr '0800.2b01.0203'), macaddr8_set7bit(macaddr '08-00-2B-01-02-03');
SELECT macaddr8 '08:00:2b:01:02:03:04:05'::macaddr;
