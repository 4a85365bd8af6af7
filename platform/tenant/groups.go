package tenant

import (
	"context"
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"modulith/platform/auth"
	"modulith/platform/security"
)

// SyncGroups gives a person exactly the roles that the operator maps their groups to. A membership
// that someone granted by hand is left alone.
func (d *Directory) SyncGroups(ctx context.Context, p *auth.Principal, groups []string) error {
	rows, err := d.ownRows(ctx, p)
	if err == nil {
		_, err = d.syncGroups(ctx, p, groups, rows)
	}
	return err
}

func (d *Directory) syncGroups(ctx context.Context, p *auth.Principal, groups []string, rows []Member) (changed bool, err error) {
	wanted, err := d.rolesOf(ctx, groups)
	if err != nil {
		return false, err
	}
	var stale []Member
	for _, m := range rows {
		if !m.FromGroup || m.Role == wanted[m.OrgID] {
			delete(wanted, m.OrgID)
		} else {
			stale = append(stale, m)
		}
	}
	if len(stale)+len(wanted) == 0 {
		return false, nil
	}
	// Another request of the same person may be making the same changes, so only those that take effect are announced.
	return true, d.db.Write(Unscoped(ctx), func(ctx context.Context, tx *gorm.DB) error {
		apply := func(action string, m Member, result *gorm.DB) error {
			if result.Error != nil || result.RowsAffected == 0 {
				return result.Error
			}
			return d.announce(ctx, action, m, string(m.Role)+", by group")
		}
		for _, m := range stale {
			role, stays := wanted[m.OrgID]
			if delete(wanted, m.OrgID); stays {
				m.Role = role
				err = apply(roleChanged, m, tx.Model(&Member{}).Where("id = ? AND role <> ?", m.ID, role).Update("role", role))
			} else {
				err = apply(memberRemoved, m, tx.Delete(&m))
			}
			if err != nil {
				return err
			}
		}
		for _, orgID := range slices.Sorted(maps.Keys(wanted)) {
			m := memberFor(p, wanted[orgID])
			m.OrgID, m.FromGroup = orgID, true
			if err := apply(memberAdded, m, tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&m)); err != nil {
				return err
			}
		}
		return nil
	})
}

// rolesOf returns the highest role that any of the groups gives in each organization.
func (d *Directory) rolesOf(ctx context.Context, groups []string) (map[int64]security.Role, error) {
	bySlug := map[string]security.Role{}
	for _, rule := range d.groupRoles {
		if rule.Role.AtLeast(bySlug[rule.Org]) && slices.ContainsFunc(groups, func(g string) bool { return sameGroup(g, rule.Group) }) {
			bySlug[rule.Org] = rule.Role
		}
	}
	roles := map[int64]security.Role{}
	if len(bySlug) == 0 {
		return roles, nil
	}
	var orgs []Organization
	err := d.db.Read(ctx).Where("slug IN ?", slices.Collect(maps.Keys(bySlug))).Find(&orgs).Error
	for _, org := range orgs {
		roles[org.ID] = bySlug[org.Slug]
	}
	return roles, err
}

// sameGroup ignores ASCII case, and the spaces that people write after the commas of a DN.
func sameGroup(a, b string) bool {
	fold := func(name string) string { return strings.ReplaceAll(auth.FoldEmail(name), ", ", ",") }
	return fold(a) == fold(b)
}
